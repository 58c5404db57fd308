import { useMutation } from "@tanstack/react-query";
import { ClientError } from "nuncio/client";
import { createContext, type ReactNode, type SubmitEvent, useEffect, useRef } from "react";

/** What the server said is wrong with each input, by name. */
export const FieldErrors = createContext(new Map<string, string>());

interface Props {
  label: string;
  /** Is given a function that reads a field. The form is cleared if it succeeds. */
  send: (field: (name: string) => string) => Promise<unknown>;
  children: ReactNode;
}

/** Leaves validation to the action, so that each rule is written once. */
export function Form({ label, send, children }: Props) {
  const form = useRef<HTMLFormElement>(null);
  const { mutate, error, isPending } = useMutation({
    mutationFn: (data: FormData) => send((name) => String(data.get(name) ?? "")),
    onSuccess: () => form.current?.reset(),
  });
  const fieldErrors = fieldErrorsOf(error);

  useEffect(() => {
    if (error) form.current?.querySelector<HTMLElement>("[aria-invalid=true]")?.focus();
  }, [error]);

  function submit(event: SubmitEvent<HTMLFormElement>) {
    event.preventDefault();
    if (!isPending) mutate(new FormData(event.currentTarget));
  }

  return (
    <form ref={form} aria-label={label} noValidate onSubmit={submit}>
      <FieldErrors value={fieldErrors}>{children}</FieldErrors>
      {error && fieldErrors.size === 0 && (
        <p role="alert" className="failure">
          {error.message}
        </p>
      )}
      <button type="submit" className="primary" aria-disabled={isPending}>
        {label}
      </button>
    </form>
  );
}

function fieldErrorsOf(error: Error | null): Map<string, string> {
  if (!(error instanceof ClientError)) return new Map();
  const issues = error.issues ?? (error.key ? [{ path: [error.key], message: error.message }] : []);
  // Reversed, so that a field's first issue wins.
  return new Map(issues.toReversed().map(({ path, message }) => [String(path[0]), message]));
}
