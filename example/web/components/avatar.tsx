const TINTS = 6;

export function Avatar({ name, id }: { name: string; id: string | null | undefined }) {
  // The link is relative, so it also works under a proxy's path prefix.
  if (id) return <img className="avatar" src={`api/avatars/${id}`} alt="" />;
  const letters = [...name];
  const tint = letters.reduce((sum, letter) => sum + (letter.codePointAt(0) ?? 0), 0) % TINTS;
  return (
    <span className="avatar" data-tint={tint} aria-hidden="true">
      {letters[0]}
    </span>
  );
}
