const TINTS = 6;

export function Avatar({ name }: { name: string }) {
  const letters = [...name];
  const tint = letters.reduce((sum, letter) => sum + (letter.codePointAt(0) ?? 0), 0) % TINTS;
  return (
    <span className="avatar" data-tint={tint} aria-hidden="true">
      {letters[0]}
    </span>
  );
}
