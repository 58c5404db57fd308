const MAX_LENGTH = 200;
const KEPT_ENDING = 20;

/** Drops the folders, the control characters, and the marks that could make "exe.png" of "gnp.exe". */
export function cleanName(given: string): string {
  const name = (given.toWellFormed().split(/[/\\]/).at(-1) ?? "")
    .replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, "")
    .trim();
  if (/^\.*$/.test(name)) return "file";
  const characters = [...name];
  // Cut from the middle, so that the extension stays.
  characters.splice(MAX_LENGTH - KEPT_ENDING, characters.length - MAX_LENGTH);
  return characters.join("");
}

/** The name is given twice, as RFC 6266 advises: in ASCII, and exactly. */
export function contentDisposition(kind: "inline" | "attachment", name: string): string {
  const exact = [...Buffer.from(name)].map((byte) => {
    const character = String.fromCharCode(byte);
    return /[\w.-]/.test(character) ? character : `%${byte.toString(16).padStart(2, "0").toUpperCase()}`;
  });
  return `${kind}; filename="${name.replace(/[^\w .,()+-]/gu, "_")}"; filename*=UTF-8''${exact.join("")}`;
}
