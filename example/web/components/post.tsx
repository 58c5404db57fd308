import type { ReactNode } from "react";
import { Avatar } from "./avatar.tsx";
import { Timestamp } from "./timestamp.tsx";

interface Props {
  author: string;
  avatarId?: string | null;
  at: string;
  text: string;
  footer?: ReactNode;
  /** Controls, beside the author. */
  children?: ReactNode;
}

export function Post({ author, avatarId, at, text, footer, children }: Props) {
  return (
    <li className="post">
      <Avatar name={author} id={avatarId} />
      <div>
        <p className="byline">
          <strong>{author}</strong> <Timestamp at={at} />
          {children}
        </p>
        <p className="text" dir="auto">
          {text}
        </p>
        {footer && <p className="byline">{footer}</p>}
      </div>
    </li>
  );
}
