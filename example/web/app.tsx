import { useQuery } from "@tanstack/react-query";
import type { ClientTransport } from "nuncio/client";
import { useState } from "react";
import { AccountCard } from "./components/account-card.tsx";
import { Header } from "./components/header.tsx";
import { Loaded } from "./components/loaded.tsx";
import { OfflineNotice } from "./components/offline-notice.tsx";
import { OnlineList } from "./components/online-list.tsx";
import { TransportSwitch } from "./components/transport-switch.tsx";
import { WelcomeCard } from "./components/welcome-card.tsx";
import { useHash } from "./hooks/use-hash.ts";
import { usePresence } from "./hooks/use-presence.ts";
import { sessionQuery } from "./session.ts";
import { Transport } from "./transport.ts";
import { Contact } from "./views/contact.tsx";
import { Feed } from "./views/feed.tsx";
import { ForgotPassword } from "./views/forgot-password.tsx";
import { Inbox } from "./views/inbox.tsx";
import { Messages } from "./views/messages.tsx";
import { Profile } from "./views/profile.tsx";
import { ResetPassword } from "./views/reset-password.tsx";
import { VerifyEmail } from "./views/verify-email.tsx";

export function App() {
  const [via, setVia] = useState<ClientTransport>("http");
  const session = useQuery(sessionQuery);
  const user = session.data?.user;
  const { members, announcement } = usePresence(user?.id, user?.avatarId);
  const emailVerified = session.data?.emailVerified ?? false;
  const views = [
    { hash: "#messages", label: "Messages", content: <Messages user={user} /> },
    ...(user ? [{ hash: "#feed", label: "Feed", content: <Feed key={user.id} ownId={user.id} /> }] : []),
    { hash: "#contact", label: "Contact", content: <Contact user={user} /> },
    ...(user?.admin ? [{ hash: "#inbox", label: "Inbox", content: <Inbox /> }] : []),
    ...(user
      ? [
          {
            hash: "#profile",
            label: "Profile",
            content: <Profile user={user} emailVerified={emailVerified} />,
          },
        ]
      : []),
  ];
  const [hash, query] = useHash().split("?");
  const token = new URLSearchParams(query).get("token") ?? "";
  // These have no place in the header, and fill the page alone.
  const single = [
    { hash: "#forgot-password", content: <ForgotPassword /> },
    { hash: "#reset-password", content: <ResetPassword key={token} token={token} /> },
    { hash: "#verify-email", content: <VerifyEmail key={token} token={token} /> },
  ].find((each) => each.hash === hash);
  const view = single ?? views.find((each) => each.hash === hash) ?? views[0];

  return (
    <Transport value={via}>
      <Header links={views} current={view?.hash}>
        <TransportSwitch via={via} onChange={setVia} />
      </Header>
      <OfflineNotice />
      <div className={single ? "columns single" : "columns"}>
        <main>{view?.content}</main>
        {!single && (
          <aside aria-label="Account" className={user === null && view === views[0] ? "leading" : undefined}>
            <Loaded query={session} what="your account" rows={1}>
              {({ user }) =>
                user ? <AccountCard user={user} emailVerified={emailVerified} /> : <WelcomeCard />
              }
            </Loaded>
            {user && <OnlineList members={members} ownId={user.id} />}
          </aside>
        )}
      </div>
      <p role="status" className="unseen">
        {announcement}
      </p>
    </Transport>
  );
}
