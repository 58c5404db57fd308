import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { use, useEffect, useState } from "react";
import { client, refresh } from "../client.ts";
import { Empty } from "../components/empty.tsx";
import { Loaded } from "../components/loaded.tsx";
import { Pager } from "../components/pager.tsx";
import { Post } from "../components/post.tsx";
import { ViewTitle } from "../components/view-title.tsx";
import { Transport } from "../transport.ts";

export function Inbox() {
  const via = use(Transport);
  const [page, setPage] = useState(1);
  const query = useQuery({
    ...client.queryOptions("contacts:list", { page }, { via }),
    placeholderData: keepPreviousData,
  });

  useEffect(() => {
    const update = () => refresh("contacts:list");
    return client.subscribe("contacts", { onMessage: update, onGap: update });
  }, []);

  return (
    <>
      <ViewTitle title="Inbox">What came through the contact form. Only admins see this.</ViewTitle>
      <div className="card" aria-busy={query.isPlaceholderData}>
        <Loaded query={query} what="the entries">
          {({ contacts, pagination }) => (
            <>
              {pagination.total === 0 && (
                <Empty title="Nobody has written yet">
                  <p>Entries appear here as they are sent.</p>
                </Empty>
              )}
              <ol aria-label="Entries">
                {contacts.map(({ id, name, email, createdAt, message, assignee }) => (
                  <Post
                    key={id}
                    author={name}
                    at={createdAt}
                    text={message}
                    footer={
                      <>
                        <a href={`mailto:${email}`}>{email}</a>
                        <span>{assignee ? `Assigned to ${assignee}` : "Unassigned"}</span>
                      </>
                    }
                  />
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
