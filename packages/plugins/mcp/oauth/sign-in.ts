import { ErrorType, type PluginHost, type SessionData } from "../../../app/public.ts";
import { type Field, fieldsOf, valuesOf } from "./fields.ts";

export interface Failure {
  type: ErrorType;
  message: string;
  issues?: { path: readonly (string | number)[]; message: string }[];
}

/** The app's own sign-in action, as a form. */
export interface SignIn {
  fields: Field[];
  attempt(
    form: URLSearchParams,
    request: Request,
  ): Promise<{ data: SessionData; failure?: undefined } | { data?: undefined; failure: Failure }>;
}

const NOT_SIGNED_IN: Failure = {
  type: ErrorType.UNAUTHENTICATED,
  message: "That did not sign you in. This account may need a step that this page does not offer.",
};

export async function createSignIn(name: string, host: PluginHost): Promise<SignIn> {
  const action = host.registry.get(name);
  if (!action) throw new Error(`oauth.signIn names "${name}", but there is no such action.`);
  if (!action.web) {
    throw new Error(`oauth.signIn names "${name}", which is not on the network. Give it a web route.`);
  }
  const fields = fieldsOf((await host.registry.describe(name)).inputs);
  return {
    fields,
    async attempt(form, request) {
      // As its own route would call it, so that its middleware runs and its rate limits are shared.
      const outcome = await host.dispatch(
        name,
        {},
        {
          type: "http",
          text: valuesOf(fields, form),
          request,
          headers: request.headers,
          ip: host.clientIp(request),
          signal: request.signal,
        },
      );
      if (outcome.error) return { failure: outcome.error };
      return outcome.signedIn ? { data: outcome.signedIn } : { failure: NOT_SIGNED_IN };
    },
  };
}
