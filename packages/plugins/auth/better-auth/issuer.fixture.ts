import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
// @ts-expect-error: it ships no types.
import Provider from "oidc-provider";

export const CLIENT = { clientId: "app", clientSecret: "the secret of the test client" };

/** An OpenID issuer on loopback, where Grace signs in and consents with no page. `allow` registers the client. */
export async function startIssuer(): Promise<{
  url: string;
  allow(redirectUri: string): void;
  stop(): void;
}> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`; // It listens on TCP.
  const claims = { sub: "grace", email: "grace@example.com", email_verified: true, name: "Grace" };

  function allow(redirectUri: string): void {
    const provider = new Provider(url, {
      clients: [
        {
          client_id: CLIENT.clientId,
          client_secret: CLIENT.clientSecret,
          redirect_uris: [redirectUri],
          token_endpoint_auth_method: "client_secret_post",
        },
      ],
      claims: { email: ["email", "email_verified"], profile: ["name"] },
      ttl: { AccessToken: 60, Grant: 60, IdToken: 60, Interaction: 60, Session: 60 },
      features: { devInteractions: { enabled: false } },
      findAccount: () => ({ accountId: claims.sub, claims: () => claims }),
    });
    const handle = provider.callback();
    server.on("request", async (request, response) => {
      if (!request.url?.startsWith("/interaction/")) return handle(request, response);
      const grant = new provider.Grant({ accountId: claims.sub, clientId: CLIENT.clientId });
      grant.addOIDCScope("openid email profile");
      const result = { login: { accountId: claims.sub }, consent: { grantId: await grant.save() } };
      return provider.interactionFinished(request, response, result);
    });
  }
  return { url, allow, stop: () => void server.close().closeAllConnections() };
}
