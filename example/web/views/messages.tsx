import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { client } from "../client.ts";
import { Composer } from "../components/composer.tsx";
import { Empty } from "../components/empty.tsx";
import { Loaded } from "../components/loaded.tsx";
import { MessageList } from "../components/message-list.tsx";
import { Pager } from "../components/pager.tsx";
import { ViewTitle } from "../components/view-title.tsx";
import type { User } from "../session.ts";

export function Messages({ user }: { user: User | null | undefined }) {
  const [page, setPage] = useState(1);
  const query = useQuery({
    ...client.queryOptions("messages:list", { page }, { live: true }),
    placeholderData: keepPreviousData,
  });

  return (
    <>
      <ViewTitle title="Messages">One room for everyone, newest first.</ViewTitle>
      {user && <Composer onPosted={() => setPage(1)} />}
      <div className="card" aria-busy={query.isPlaceholderData}>
        <Loaded query={query} what="the messages">
          {({ messages, pagination }) => (
            <>
              {pagination.total === 0 && (
                <Empty title="No messages yet">
                  <p>The first one could be yours.</p>
                </Empty>
              )}
              <MessageList label="Messages" messages={messages} ownId={user?.id} />
              <Pager pagination={pagination} onChange={setPage} />
            </>
          )}
        </Loaded>
      </div>
    </>
  );
}
