import { SetupError } from "./errors/errors.ts";
import type { ServiceKey } from "./pipeline/services.ts";

/** The values of the setting `defaults`, oldest first. */
export const DEFAULTS_VERSIONS = ["0.1", "0.2"] as const;

type DefaultsVersion = (typeof DEFAULTS_VERSIONS)[number];

/** Each rule that an older program could be broken by, and the version that turns it on. docs/reference/upgrading.md lists them. */
const RULES = {
  authorizeNeedsTrue: "0.2",
  crudNeedsEveryGuard: "0.2",
  refuseIgnoredGuards: "0.2",
  scopesLimitAccess: "0.2",
  rateLimitByOneValue: "0.2",
  checkNestedTransactions: "0.2",
  queriesStayInRole: "0.2",
  encodeOutputs: "0.2",
  refuseErrorsInJson: "0.2",
  checkActionTypes: "0.2",
  typePluginActions: "0.2",
  channelMessageIsSchema: "0.2",
  exactNestedExtras: "0.2",
  liveIsAnOption: "0.2",
  utcConnections: "0.2",
  relativePageUrls: "0.2",
  compressResults: "0.2",
  proxyRequestId: "0.2",
  namedSchemas: "0.2",
  revokeEndsGrants: "0.2",
  testCallsRejectErrorStatus: "0.2",
} as const satisfies Record<string, DefaultsVersion>;

export type Rule = keyof typeof RULES;

const RULE_NAMES = Object.keys(RULES) as Rule[];

/** Something in this app that a rule would change, if it were on. */
export interface PendingChange {
  rule: Rule;
  /** Names the action, channel or table, and says what to do. */
  message: string;
  /** Whether a caller may be let in by mistake until the rule is on. The start logs a warning for each. */
  isUnsafe: boolean;
}

export const defaultsKey: ServiceKey<Defaults> = { name: "defaults" };

/** The setting `defaults` as named rules, and what the rules that are off would change in this app. */
export class Defaults {
  readonly rules: Readonly<Record<Rule, boolean>>;
  readonly #pending = new Map<string, PendingChange>();

  constructor(version: DefaultsVersion) {
    const isOn = (rule: Rule): boolean =>
      DEFAULTS_VERSIONS.indexOf(RULES[rule]) <= DEFAULTS_VERSIONS.indexOf(version);
    // Every rule has an entry.
    this.rules = Object.fromEntries(RULE_NAMES.map((rule) => [rule, isOn(rule)])) as Record<Rule, boolean>;
  }

  /** What `doctor` lists, in the order that it was found. */
  get pending(): PendingChange[] {
    return [...this.#pending.values()];
  }

  /** For an unsafe mistake seen at load. The app fails to start if the rule is on. Otherwise the mistake is recorded. */
  refuse(rule: Rule, message: string): void {
    if (this.rules[rule]) throw new SetupError(message);
    this.note(rule, message, { isUnsafe: true });
  }

  /** Records what the rule would change, unless it is on. */
  note(rule: Rule, message: string, { isUnsafe = false } = {}): void {
    if (!this.rules[rule]) this.#pending.set(message, { rule, message, isUnsafe });
  }
}
