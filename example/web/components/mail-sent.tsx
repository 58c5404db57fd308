import type { ReactNode } from "react";

export function MailSent({ children }: { children: ReactNode }) {
  return (
    <p role="status" className="success">
      {children}{" "}
      {process.env.NODE_ENV !== "production" && (
        <>
          In development, mail goes to <a href="admin#/inbox">the dashboard</a>.
        </>
      )}
    </p>
  );
}
