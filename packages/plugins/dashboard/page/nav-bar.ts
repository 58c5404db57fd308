import type { Overview } from "../api-types.ts";
import { badge } from "./components.ts";
import { h, requireElement, setChildren } from "./dom.ts";
import { currentLocation, currentTenant, linkTo } from "./location.ts";

const SECTIONS = {
  overview: "Overview",
  calls: "Calls",
  actions: "Actions",
  jobs: "Jobs",
  queues: "Queues",
  schedules: "Schedules",
  inbox: "Inbox",
};

export function renderNavBar({ production, signedIn, tenants, hasInbox }: Overview): void {
  const { section } = currentLocation();
  const shown = Object.entries(SECTIONS).filter(([name]) => name !== "inbox" || hasInbox);
  const links = shown.map(([name, title]) =>
    h("a", { href: linkTo(name), "data-key": name, "aria-current": name === section && "page" }, title),
  );
  setChildren(
    requireElement(".bar"),
    h("span", { class: "brand" }, "Nuncio"),
    h("nav", { "aria-label": "Sections" }, ...links),
    h(
      "div",
      { class: "context" },
      (tenants.length > 0 || currentTenant()) && tenantPicker(tenants),
      production && badge("production", "delayed"),
      signedIn ? badge("signed in", "completed") : badge("anonymous", "plain"),
    ),
  );
}

function tenantPicker(tenants: string[]): HTMLElement {
  const chosen = currentTenant() ?? "";
  const change = (): void => {
    const { section, item } = currentLocation();
    // A job belongs to one tenant, and an action to all.
    location.hash = linkTo(section, section === "actions" ? item : undefined, { tenant: picker.value });
  };
  // One that has been dropped stays in the list while the URL names it.
  const options = [...new Set(["", ...tenants, chosen])].map((name) =>
    h("option", { value: name, selected: name === chosen }, name || "No tenant"),
  );
  const picker = h("select", { "aria-label": "Tenant", "data-key": "tenant", change }, ...options);
  return picker;
}
