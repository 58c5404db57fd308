import { type KeyboardEvent, use, useId } from "react";
import { FieldErrors } from "./form.tsx";

interface Props {
  /** The name of the action's input. */
  name: string;
  label: string;
  type?: "email" | "password";
  /** Makes it a text area. */
  rows?: number;
  autoComplete?: string;
  placeholder?: string;
  defaultValue?: string | undefined;
}

export function Field({ label, type, rows, ...rest }: Props) {
  const id = useId();
  const error = use(FieldErrors).get(rest.name);
  const control = { ...rest, id, "aria-invalid": Boolean(error), "aria-describedby": error && `${id}-error` };
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      {rows ? (
        <textarea {...control} rows={rows} required onKeyDown={submitOnControlEnter} />
      ) : (
        <input {...control} type={type} required />
      )}
      {error && (
        <p id={`${id}-error`} role="alert">
          {error}
        </p>
      )}
    </div>
  );
}

function submitOnControlEnter(event: KeyboardEvent<HTMLTextAreaElement>) {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) event.currentTarget.form?.requestSubmit();
}
