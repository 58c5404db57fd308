export function Skeleton({ label, rows }: { label: string; rows: number }) {
  return (
    <div role="status" aria-label={label}>
      {[...Array(rows).keys()].map((row) => (
        <div key={row} className="skeleton" />
      ))}
    </div>
  );
}
