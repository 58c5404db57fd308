interface Props {
  pagination: { page: number; pages: number };
  onChange: (page: number) => void;
}

export function Pager({ pagination: { page, pages }, onChange }: Props) {
  return (
    <Buttons
      label={`Page ${page} of ${Math.max(page, pages)}`}
      onNewer={page > 1 ? () => onChange(page - 1) : undefined}
      onOlder={page < pages ? () => onChange(page + 1) : undefined}
    />
  );
}

interface CursorProps {
  cursors: string[];
  next: string | null;
  onChange: (cursors: string[]) => void;
}

export function CursorPager({ cursors, next, onChange }: CursorProps) {
  return (
    <Buttons
      label={`Page ${cursors.length + 1}`}
      onNewer={cursors.length > 0 ? () => onChange(cursors.slice(0, -1)) : undefined}
      // While a page loads, `next` is still the cursor that led to it.
      onOlder={next && next !== cursors.at(-1) ? () => onChange([...cursors, next]) : undefined}
    />
  );
}

interface ButtonsProps {
  label: string;
  onNewer: (() => void) | undefined;
  onOlder: (() => void) | undefined;
}

function Buttons({ label, onNewer, onOlder }: ButtonsProps) {
  if (!onNewer && !onOlder) return null;
  // A `disabled` button would drop the keyboard's focus on reaching the last page.
  return (
    <nav className="pager" aria-label="Pages">
      <button type="button" aria-disabled={!onNewer} onClick={onNewer}>
        Newer
      </button>
      <p aria-live="polite">{label}</p>
      <button type="button" aria-disabled={!onOlder} onClick={onOlder}>
        Older
      </button>
    </nav>
  );
}
