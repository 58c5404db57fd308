import { Client, StreamableHTTPClientTransport, UnauthorizedError } from "@modelcontextprotocol/client";
import type { Page } from "playwright-core";
import { expect, onTestFinished } from "vitest";

/** What a host application gives the SDK: a place for its state, and a way to open a browser. */
function memoryProvider(redirectUrl: string) {
  const kept: Record<string, unknown> = {};
  return {
    kept,
    redirectUrl,
    clientMetadata: {
      client_name: "Desk agent",
      redirect_uris: [redirectUrl],
      token_endpoint_auth_method: "none",
    },
    clientInformation: () => kept.client,
    saveClientInformation: (client: unknown) => Object.assign(kept, { client }),
    tokens: () => kept.tokens,
    saveTokens: (tokens: unknown) => Object.assign(kept, { tokens }),
    codeVerifier: () => kept.verifier,
    saveCodeVerifier: (verifier: unknown) => Object.assign(kept, { verifier }),
    discoveryState: () => kept.discovery,
    saveDiscoveryState: (discovery: unknown) => Object.assign(kept, { discovery }),
    redirectToAuthorization: (page: unknown) => Object.assign(kept, { page }),
  };
}

/** Signs the official client in, until the test ends. `consent` fills in and submits the page at the URL it is given. */
export async function signInByOAuth(
  endpoint: string,
  redirectUrl: string,
  consent: (url: string) => Promise<Page>,
) {
  const authProvider = memoryProvider(redirectUrl);
  const newTransport = () => new StreamableHTTPClientTransport(new URL(endpoint), { authProvider });
  const newClient = () => new Client({ name: "desk-agent", version: "1.0.0" });
  const first = newTransport();
  await expect(newClient().connect(first)).rejects.toThrow(UnauthorizedError);
  const page = await consent(String(authProvider.kept["page"]));
  await page.waitForURL(`${redirectUrl}?*`);
  await first.finishAuth(new URL(page.url()).searchParams);

  const client = newClient();
  await client.connect(newTransport());
  onTestFinished(() => client.close());
  return { client, authProvider };
}
