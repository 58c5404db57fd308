interface Props {
  pagination: { page: number; pages: number };
  onChange: (page: number) => void;
}

export function Pager({ pagination: { page, pages }, onChange }: Props) {
  if (page === 1 && pages <= 1) return null;
  const [hasNewer, hasOlder] = [page > 1, page < pages];
  // A `disabled` button would drop the keyboard's focus on reaching the last page.
  return (
    <nav className="pager" aria-label="Pages">
      <button type="button" aria-disabled={!hasNewer} onClick={() => hasNewer && onChange(page - 1)}>
        Newer
      </button>
      <p aria-live="polite">
        Page {page} of {Math.max(page, pages)}
      </p>
      <button type="button" aria-disabled={!hasOlder} onClick={() => hasOlder && onChange(page + 1)}>
        Older
      </button>
    </nav>
  );
}
