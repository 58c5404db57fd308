import type { UseQueryResult } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Empty } from "./empty.tsx";
import { Skeleton } from "./skeleton.tsx";

interface Props<Data> {
  query: UseQueryResult<Data>;
  what: string;
  rows?: number;
  children: (data: Data) => ReactNode;
}

/** Shows a query's data once there is some, and until then that it is loading or has failed. */
export function Loaded<Data>({ query, what, rows = 4, children }: Props<Data>) {
  if (query.data !== undefined) return children(query.data);
  if (!query.error) return <Skeleton label={`Loading ${what}`} rows={rows} />;
  return (
    <Empty title={`Could not load ${what}`}>
      <p role="alert">{query.error.message}</p>
      <button type="button" onClick={() => query.refetch()}>
        Try again
      </button>
    </Empty>
  );
}
