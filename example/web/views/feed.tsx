import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { client } from "../client.ts";
import { Empty } from "../components/empty.tsx";
import { Loaded } from "../components/loaded.tsx";
import { MessageList } from "../components/message-list.tsx";
import { CursorPager } from "../components/pager.tsx";
import { ViewTitle } from "../components/view-title.tsx";

export function Feed({ ownId }: { ownId: number }) {
  // The cursors that led here. The first page has none, so that new messages appear in it.
  const [cursors, setCursors] = useState<string[]>([]);
  const query = useQuery({
    ...client.queryOptions("messages:feed", { cursor: cursors.at(-1) }, { live: true }),
    placeholderData: keepPreviousData,
  });

  return (
    <>
      <ViewTitle title="Feed">From the people that you follow, newest first.</ViewTitle>
      <div className="card" aria-busy={query.isPlaceholderData}>
        <Loaded query={query} what="your feed">
          {({ messages, pagination }) => (
            <>
              {messages.length === 0 && (
                <Empty title="Nothing here yet">
                  <p>Press Follow beside a message to see its author here.</p>
                </Empty>
              )}
              <MessageList label="Feed" messages={messages} ownId={ownId} />
              <CursorPager cursors={cursors} next={pagination.next} onChange={setCursors} />
            </>
          )}
        </Loaded>
      </div>
    </>
  );
}
