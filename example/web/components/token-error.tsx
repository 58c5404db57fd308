import { type ReactNode, use } from "react";
import { FieldErrors } from "./form.tsx";

/** The token of a mailed link has no field to show its error. The children say how to get a new link. */
export function TokenError({ children }: { children: ReactNode }) {
  const error = use(FieldErrors).get("token");
  if (!error) return null;
  return (
    <p role="alert" className="failure">
      {error} {children}
    </p>
  );
}
