export function ViewTitle({ title, children }: { title: string; children: string }) {
  return (
    <hgroup>
      <title>{`${title} · Nuncio example`}</title>
      <h1>{title}</h1>
      <p className="quiet">{children}</p>
    </hgroup>
  );
}
