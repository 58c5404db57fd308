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
import { Inbox } from "./views/inbox.tsx";
import { Messages } from "./views/messages.tsx";

export function App() {
  const [via, setVia] = useState<ClientTransport>("http");
  const session = useQuery(sessionQuery);
  const user = session.data?.user;
  const { members, announcement } = usePresence(user?.id);
  const views = [
    { hash: "#messages", label: "Messages", content: <Messages user={user} /> },
    ...(user ? [{ hash: "#feed", label: "Feed", content: <Feed key={user.id} ownId={user.id} /> }] : []),
    { hash: "#contact", label: "Contact", content: <Contact user={user} /> },
    ...(user?.admin ? [{ hash: "#inbox", label: "Inbox", content: <Inbox /> }] : []),
  ];
  const hash = useHash();
  const view = views.find((each) => each.hash === hash) ?? views[0];

  return (
    <Transport value={via}>
      <Header links={views} current={view?.hash}>
        <TransportSwitch via={via} onChange={setVia} />
      </Header>
      <OfflineNotice />
      <div className="columns">
        <main>{view?.content}</main>
        <aside aria-label="Account" className={user === null && view === views[0] ? "leading" : undefined}>
          <Loaded query={session} what="your account" rows={1}>
            {({ user }) => (user ? <AccountCard user={user} /> : <WelcomeCard />)}
          </Loaded>
          {user && <OnlineList members={members} ownId={user.id} />}
        </aside>
      </div>
      <p role="status" className="unseen">
        {announcement}
      </p>
    </Transport>
  );
}
