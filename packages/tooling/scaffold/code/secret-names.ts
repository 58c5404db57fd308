import { snakeCase } from "./names.ts";

const anyOf = (words: string): string => `(${words.trim().split(/\s+/).join("|")})`;
/** A name in snake case that ends with these words, in the singular or the plural. */
const endingWith = (...words: string[]): RegExp => new RegExp(`(^|_)${words.map(anyOf).join("_?")}s?$`);

/** Secrets that may be numbers. */
const SECRET_CODE_PATTERNS = [
  endingWith("pin otp totp cvv cvc ssn pass_?code card_number"),
  endingWith(
    `pin otp totp mfa 2_?fa two_factor one_time sms login verification verify activation reset recovery backup
     auth authorization access security secret`,
    "code",
  ),
];

/** Most keys, such as `sortKey`, are not secret, so those that are must be listed. */
const SECRET_TEXT_PATTERNS = [
  /(pass_?(word|wd|phrase)|secret)s?$/,
  endingWith("pwd jwt credential authorization mnemonic connection_string code_verifier"),
  endingWith(
    `api app secret private access auth client server service master admin root session signing encryption
     decryption hmac ssh webhook license licence recovery subscription shared`,
    "key",
  ),
  endingWith("seed recovery secret", "phrase"),
  endingWith("security secret", "answer"),
  endingWith("db smtp user admin", "pass"),
  // Only whole names, since `fortuneCookie` and `checkoutSessionId` sign no one in.
  /^(x_)?((session|auth|login|access|refresh|remember_me|csrf|xsrf|jwt|token|set|request|http|raw)_?)?cookies?(_header)?$/,
  /^(x_)?((auth|login|user|http|browser|j|php)_?)?sess(ion)?_?ids?$/,
  endingWith("auth authorization", "header"),
];

/** Most tokens are secret, but not a place in a list or a count of a language model's tokens. */
const PLAIN_TOKEN = endingWith(
  `page paging pagination next prev previous continuation continue cursor sync delta skip idempotency
   max min num total input output prompt completion`,
  "token",
);

const HASH = "hash hashed digest salt";
/** Last words that name another form of the same value, as in `passwordConfirmation` and `password2`. */
const VARIANT_SUFFIX = new RegExp(
  `(_${anyOf(`${HASH} confirm confirmation again repeat new old current value text raw plain encrypted pem hex base64 number`)}|_?\\d+)$`,
);

/**
 * Whether a field is a secret by its name, in any case style. The last words decide, so `passwordChangedAt` and
 * `tokenCount` are not. `holds` is what the field, or each item of it, is.
 *
 * A boolean, a date or an enum is never a secret by its name.
 */
export function isSecretName(name: string, holds: "text" | "number"): boolean {
  const words = snakeCase(name);
  if (/^(is|has)_/.test(words)) return false;
  if (SECRET_CODE_PATTERNS.some((code) => code.test(words))) return true;
  const isToken = /tokens?$/.test(words) && !PLAIN_TOKEN.test(words);
  if (holds === "text" && (isToken || SECRET_TEXT_PATTERNS.some((text) => text.test(words)))) return true;
  return VARIANT_SUFFIX.test(words) && isSecretName(words.replace(VARIANT_SUFFIX, ""), holds);
}

/** A secret that is stored as a hash. Others, such as another service's API key, must be read back. */
export function isPasswordName(name: string): boolean {
  return /(^|_)pass(word|wd|phrase)(_confirm(ation)?)?$/.test(snakeCase(name));
}

/** What the server works out from a secret, such as `passwordHash`. */
export function isSecretHashName(name: string): boolean {
  const isHash = new RegExp(`(^|_)${anyOf(`${HASH} encrypted_password`)}(_|$)`).test(snakeCase(name));
  return isHash && isSecretName(name, "text");
}
