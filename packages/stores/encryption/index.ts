export { blindIndexOf, DecryptionError, seal } from "./envelope.ts";
export { decrypt, encryptionKey, encryptionOf, keysFor, requireKeys } from "./keyring.ts";
export { encryptionSettings } from "./keys.ts";
export { rotateEncryption } from "./rotate.ts";
