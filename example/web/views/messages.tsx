import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { use, useState } from "react";
import { client } from "../client.ts";
import { Composer } from "../components/composer.tsx";
import { Empty } from "../components/empty.tsx";
import { Loaded } from "../components/loaded.tsx";
import { Pager } from "../components/pager.tsx";
import { Post } from "../components/post.tsx";
import { ViewTitle } from "../components/view-title.tsx";
import type { User } from "../session.ts";
import { Transport } from "../transport.ts";

export function Messages({ user }: { user: User | null | undefined }) {
  const via = use(Transport);
  const [page, setPage] = useState(1);
  const query = useQuery({
    ...client.queryOptions("messages:list", { page }, { via }),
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
              <ol aria-label="Messages">
                {messages.map(({ id, user_name, createdAt, body }) => (
                  <Post key={id} author={user_name} at={createdAt} text={body} />
                ))}
              </ol>
              <Pager pagination={pagination} onChange={setPage} />
            </>
          )}
        </Loaded>
      </div>
    </>
  );
}
