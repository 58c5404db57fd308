import { expect, test } from "vitest";
import { isPasswordName, isSecretHashName, isSecretName } from "./secret-names.ts";

const names = (text: string): string[] => text.split(/\s+/);

test("secrets are known by their names, in any case style", () => {
  const secrets = names(`password newPassword old_password current-password PASSWORD newpassword password2
    passwordConfirmation passphrase pwd passwordHash hashedPassword apiKey api_key X-API-Key APIKey apikey apiKeys
    privateKeyPem awsSecretAccessKey clientSecret token accessToken refresh_token resetTokenHash jwt pin cardPin
    pinNumber otp otpCode 2faCode recoveryCodes cvv cardNumber Authorization seedPhrase credentials
    cookie cookies sessionCookie Set-Cookie cookieHeader sessionId X-Session-ID JSESSIONID authorizationHeader`);
  expect(secrets.filter((name) => !isSecretName(name, "text"))).toEqual([]);
});

test("names that only mention a secret are not", () => {
  const plain =
    names(`pageToken nextPageToken next_token continuationToken maxTokens tokenCount tokenType tokenId
    passwordChangedAt passwordHint hasPassword sortKey key publicKey idempotencyKey apiKeyId secretName secretary
    shipping spin pinned code countryCode commitHash boardingPass phoneNumber address2 value 2
    cookieConsent cookieName acceptCookies fortuneCookie checkoutSessionId sessionCount authorizationUrl`);
  expect(plain.filter((name) => isSecretName(name, "text"))).toEqual([]);
});

test("of numbers, only codes are secret", () => {
  const secret = names("pin otp verificationCode tokens usedTokens apiKeys").filter((name) =>
    isSecretName(name, "number"),
  );
  expect(secret).toEqual(["pin", "otp", "verificationCode"]);
});

test("a password and a hash are kinds of secret", () => {
  const all = names("newPassword passphrase apiKey passwordHash hashed_token passwordSalt commitHash");
  expect(all.filter(isPasswordName)).toEqual(["newPassword", "passphrase"]);
  expect(all.filter(isSecretHashName)).toEqual(["passwordHash", "hashed_token", "passwordSalt"]);
});
