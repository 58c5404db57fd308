import type { Via } from "nuncio/client";

const CHOICES: { value: Via; label: string }[] = [
  { value: "http", label: "HTTP" },
  { value: "websocket", label: "WebSocket" },
];

export function TransportSwitch({ via, onChange }: { via: Via; onChange: (via: Via) => void }) {
  return (
    <fieldset className="switch">
      <legend>Call over</legend>
      <div>
        {CHOICES.map(({ value, label }) => (
          <label key={value}>
            <input type="radio" name="via" checked={via === value} onChange={() => onChange(value)} />
            {label}
          </label>
        ))}
      </div>
    </fieldset>
  );
}
