import type { ReactNode } from "react";

interface Props {
  links: { hash: string; label: string }[];
  current: string | undefined;
  children: ReactNode;
}

export function Header({ links, current, children }: Props) {
  return (
    <header className="masthead">
      <p className="brand">Nuncio</p>
      <nav aria-label="Sections">
        {links.map(({ hash, label }) => (
          <a key={hash} href={hash} aria-current={hash === current ? "page" : undefined}>
            {label}
          </a>
        ))}
      </nav>
      {children}
    </header>
  );
}
