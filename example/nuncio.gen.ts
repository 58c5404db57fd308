// Written by `nuncio types`. Commit it, and do not edit it.
// biome-ignore-all format: generated

import type { Generated } from "nuncio";
import type { Routes } from "nuncio/client";

/** The actions that a client can call. */
export type ClientActions = {
  "avatar:delete": InstanceType<typeof import("./actions/avatar.ts").AvatarDelete>;
  "avatar:upload": InstanceType<typeof import("./actions/avatar.ts").AvatarUpload>;
  "avatar:view": InstanceType<typeof import("./actions/avatar.ts").AvatarView>;
  "contact:create": InstanceType<typeof import("./actions/contact.ts").ContactCreate>;
  "contacts:list": InstanceType<typeof import("./actions/contact.ts").ContactsList>;
  "email:resend": InstanceType<typeof import("./actions/email-verification.ts").EmailResend>;
  "email:verify": InstanceType<typeof import("./actions/email-verification.ts").EmailVerify>;
  "message:create": InstanceType<typeof import("./actions/message.ts").MessageCreate>;
  "message:delete": InstanceType<typeof import("./actions/message.ts").MessageDelete>;
  "message:view": InstanceType<typeof import("./actions/message.ts").MessageView>;
  "messages:feed": InstanceType<typeof import("./actions/message.ts").MessagesFeed>;
  "messages:list": InstanceType<typeof import("./actions/message.ts").MessagesList>;
  "password:forgot": InstanceType<typeof import("./actions/password.ts").PasswordForgot>;
  "password:reset": InstanceType<typeof import("./actions/password.ts").PasswordReset>;
  "session:create": InstanceType<typeof import("./actions/session.ts").SessionCreate>;
  "session:destroy": InstanceType<typeof import("./actions/session.ts").SessionDestroy>;
  "session:view": InstanceType<typeof import("./actions/session.ts").SessionView>;
  "status": InstanceType<typeof import("./actions/status.ts").Status>;
  "user:create": InstanceType<typeof import("./actions/user.ts").UserCreate>;
  "user:edit": InstanceType<typeof import("./actions/user.ts").UserEdit>;
  "user:follow": InstanceType<typeof import("./actions/follow.ts").UserFollow>;
  "user:following": InstanceType<typeof import("./actions/follow.ts").UserFollowing>;
  "user:follows": InstanceType<typeof import("./actions/follow.ts").UserFollows>;
  "user:unfollow": InstanceType<typeof import("./actions/follow.ts").UserUnfollow>;
  "user:view": InstanceType<typeof import("./actions/user.ts").UserView>;
};

/** The channels, with the types of their messages. */
export type ClientChannels = {
  "contacts": Generated.Messages<InstanceType<typeof import("./channels/contacts.ts").ContactsChannel>>;
  "messages": Generated.Messages<InstanceType<typeof import("./channels/messages.ts").MessagesChannel>>;
};

/** For `createClient`. */
export const routes: Routes<ClientActions, ClientChannels> = {
  "avatar:delete": { method: "DELETE", path: "/api/me/avatar" },
  "avatar:upload": { method: "PUT", path: "/api/me/avatar" },
  "avatar:view": { method: "GET", path: "/api/avatars/:avatarId", errors: ["NOT_FOUND"] },
  "contact:create": { method: "POST", path: "/api/contacts" },
  "contacts:list": { method: "GET", path: "/api/contacts", errors: ["FORBIDDEN"] },
  "email:resend": { method: "POST", path: "/api/email/resend" },
  "email:verify": { method: "POST", path: "/api/email/verify" },
  "message:create": { method: "POST", path: "/api/messages" },
  "message:delete": { method: "DELETE", path: "/api/messages/:message", taken: ["message=list"], errors: ["FORBIDDEN"] },
  "message:view": { method: "GET", path: "/api/messages/:message", taken: ["message=list"] },
  "messages:feed": { method: "GET", path: "/api/feed" },
  "messages:list": { method: "GET", path: "/api/messages/list" },
  "password:forgot": { method: "POST", path: "/api/password/forgot" },
  "password:reset": { method: "POST", path: "/api/password/reset" },
  "session:create": { method: "POST", path: "/api/session", errors: ["UNAUTHENTICATED"] },
  "session:destroy": { method: "DELETE", path: "/api/session" },
  "session:view": { method: "GET", path: "/api/session" },
  "status": { method: "GET", path: "/api/status" },
  "user:create": { method: "POST", path: "/api/users", errors: ["CONFLICT"] },
  "user:edit": { method: "PATCH", path: "/api/me", errors: ["CONFLICT", "FORBIDDEN"] },
  "user:follow": { method: "PUT", path: "/api/users/:user/follow" },
  "user:following": { method: "GET", path: "/api/me/following" },
  "user:follows": { method: "GET", path: "/api/users/:user/follows" },
  "user:unfollow": { method: "DELETE", path: "/api/users/:user/follow" },
  "user:view": { method: "GET", path: "/api/users/:user" },
};

declare module "nuncio" {
  interface AppActions extends ClientActions {
    "contact:follow-up": InstanceType<typeof import("./actions/contact.ts").ContactFollowUp>;
    "email:follow-up": InstanceType<typeof import("./actions/email-verification.ts").EmailFollowUp>;
    "files:cleanup": Generated.Member<Generated.PartsOf<typeof import("nuncio/files").files, "actions">, "files:cleanup", 0>;
    "messages:cleanup": InstanceType<typeof import("./actions/message.ts").MessagesCleanup>;
    "nuncio:mail": Generated.Member<Generated.PartsOf<typeof import("nuncio/mail").mail, "actions">, "nuncio:mail", 0>;
    "password:mail": InstanceType<typeof import("./actions/password.ts").PasswordMail>;
    "user:promote": InstanceType<typeof import("./actions/user.ts").UserPromote>;
    "user:welcome": InstanceType<typeof import("./actions/user.ts").UserWelcome>;
  }
  interface AppChannels extends ClientChannels {}
}

/** For `db.query`. */
declare module "nuncio" {
  interface AppSchema {
    "accountTokens": typeof import("./schema/account-tokens.ts").accountTokens;
    "contacts": typeof import("./schema/contacts.ts").contacts;
    "follows": typeof import("./schema/follows.ts").follows;
    "followsRelations": typeof import("./schema/follows.ts").followsRelations;
    "usersRelations": typeof import("./schema/follows.ts").usersRelations;
    "messages": typeof import("./schema/messages.ts").messages;
    "users": typeof import("./schema/users.ts").users;
    "verifiedEmails": typeof import("./schema/verified-emails.ts").verifiedEmails;
  }
}

/** An error here means that what the action's `run` returns does not fit its `outputs`. */
export type OutputChecks = {
  "avatar:upload": Generated.Fits<Generated.Returned<"avatar:upload">, Generated.Declared<"avatar:upload">>;
  "contact:create": Generated.Fits<Generated.Returned<"contact:create">, Generated.Declared<"contact:create">>;
  "session:create": Generated.Fits<Generated.Returned<"session:create">, Generated.Declared<"session:create">>;
  "session:view": Generated.Fits<Generated.Returned<"session:view">, Generated.Declared<"session:view">>;
  "user:create": Generated.Fits<Generated.Returned<"user:create">, Generated.Declared<"user:create">>;
  "user:edit": Generated.Fits<Generated.Returned<"user:edit">, Generated.Declared<"user:edit">>;
  "user:promote": Generated.Fits<Generated.Returned<"user:promote">, Generated.Declared<"user:promote">>;
  "user:view": Generated.Fits<Generated.Returned<"user:view">, Generated.Declared<"user:view">>;
};
