export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f6f5f1; --card: #fff; --line: #e2dfd7; --edge: #8d918b; --ink: #1c2321; --quiet: #5e6663;
  --accent: #0f6b5c; --on-accent: #fff; --danger: #b3261e; --danger-wash: #fcebe9;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #111514; --card: #1a1f1e; --line: #2c3432; --edge: #68736f; --ink: #e9edeb; --quiet: #9ca8a4;
    --accent: #62d0b8; --on-accent: #06251f; --danger: #ffa199; --danger-wash: #3d1d1b;
  }
}
* { box-sizing: border-box; margin: 0; }
body {
  display: grid; place-items: center; min-height: 100vh; padding: 1rem;
  background: var(--page); color: var(--ink); font: 1rem/1.5 system-ui, sans-serif; overflow-wrap: anywhere;
}
main {
  width: 100%; max-width: 28rem; padding: clamp(1.25rem, 5vw, 2rem);
  background: var(--card); border: 1px solid var(--line); border-radius: 0.75rem;
}
main, form { display: grid; gap: 1rem; }
form { padding-top: 1rem; border-top: 1px solid var(--line); }
h1 { font-size: 1.375rem; line-height: 1.3; }
h2 { font-size: 1rem; }
ul { padding-left: 1.25rem; }
a { color: var(--accent); }
strong { color: var(--ink); }
label { font-weight: 500; }
input, select, button { font: inherit; color: inherit; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
.quiet { color: var(--quiet); font-size: 0.875rem; font-weight: 400; }
.field { display: grid; gap: 0.25rem; }
.field > input, select, button {
  width: 100%; min-height: 2.75rem; padding: 0.5rem 0.75rem;
  background: var(--card); border: 1px solid var(--edge); border-radius: 0.5rem;
}
.field > [aria-invalid] { border-color: var(--danger); }
.problem { color: var(--danger); font-size: 0.875rem; }
[role="alert"] { padding: 0.625rem 0.75rem; border-radius: 0.5rem; background: var(--danger-wash); color: var(--danger); }
.buttons { display: flex; gap: 0.75rem; }
button { flex: auto; width: auto; font-weight: 600; cursor: pointer; }
button[value="allow"] { background: var(--accent); border-color: var(--accent); color: var(--on-accent); }
`;
