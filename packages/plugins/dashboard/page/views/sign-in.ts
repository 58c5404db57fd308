import type { Failure } from "../../api-types.ts";
import { APP_URL, useToken } from "../api-client.ts";
import { failureNotice } from "../components.ts";
import { h } from "../dom.ts";

/** Shown instead of the dashboard when it cannot be loaded. */
export function signInView(failure: Failure, start: () => void): HTMLElement {
  if (failure.type !== "UNAUTHENTICATED" && failure.type !== "FORBIDDEN") {
    return failureNotice(failure, h("button", { type: "button", click: start }, "Try again"));
  }
  const token = h("input", { id: "token", type: "password", autocomplete: "off", pattern: "[ -~]*" });
  const submit = (event: Event): void => {
    event.preventDefault();
    void useToken(token.value.trim()).then(start);
  };
  return h(
    "form",
    { class: "card padded stack gate", submit },
    h("h1", {}, failure.type === "FORBIDDEN" ? "You may not use the dashboard" : "Sign in to continue"),
    h("p", { class: "quiet", role: "alert" }, failure.message),
    h(
      "p",
      {},
      h("a", { href: APP_URL, target: "_blank" }, "Sign in to the app"),
      " and come back, or give a token.",
    ),
    h("div", { class: "field" }, h("label", { for: "token" }, "Bearer token or API key"), token),
    h("button", { class: "primary" }, "Continue"),
  );
}
