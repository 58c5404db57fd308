export { blindIndexOf, DecryptionError, seal } from "./envelope.ts";
export { createEncryption, decrypt, encryptionKey, keysFor, requireKeys } from "./keyring.ts";
export { encryptionSettings } from "./keys.ts";
export { rotateEncryption } from "./rotate.ts";
