import type { ClientTransport } from "nuncio/client";

const CHOICES: { value: ClientTransport; label: string }[] = [
  { value: "http", label: "HTTP" },
  { value: "websocket", label: "WebSocket" },
];

export function TransportSwitch({
  via,
  onChange,
}: {
  via: ClientTransport;
  onChange: (via: ClientTransport) => void;
}) {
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
