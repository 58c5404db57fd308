/** Where the next character of a template would land. */
export type Place = "text" | "tag" | "attribute" | "comment" | "code";

/** Elements whose content is not HTML, so that escaping does not make a value safe there. */
const CODE_ELEMENTS = new Set(["script", "style"]);

const SPACE = "\\t\\n\\f\\r ";
const MARKUP_START = new RegExp(`<!--|<(/?)([a-z][^${SPACE}/>]*)|<[!?/]|<$`, "i");
const TAG_PART = new RegExp(`>|([^${SPACE}/>=]+)[${SPACE}]*=[${SPACE}]*(?:(["'])|[^${SPACE}>]*)`);

/** Follows the literal parts of a template, far enough to tell what kind of place each value is put in. */
export class HtmlContext {
  place: Place = "text";
  /** The name of the open attribute, in lower case. */
  attribute = "";
  #element = "";
  /** What closes the open attribute, comment or code. */
  #end = /$/;

  /** `onAttribute` gets each piece of a quoted attribute value, and whether the value ends with it. */
  read(literal: string, onAttribute: (piece: string, isLast: boolean) => void): void {
    let rest = literal;
    while (rest) {
      const { place } = this;
      const match = (place === "text" ? MARKUP_START : place === "tag" ? TAG_PART : this.#end).exec(rest);
      if (place === "attribute") onAttribute(rest.slice(0, match?.index), match !== null);
      if (!match) return;
      rest = rest.slice(match.index + match[0].length);
      if (place === "text") this.#openMarkup(match, rest);
      else if (place === "tag") this.#readTagPart(match);
      else this.place = place === "comment" ? "text" : "tag";
      if (place === "code") this.#element = "";
    }
  }

  #openMarkup([found, slash, name = ""]: RegExpExecArray, rest: string): void {
    // What is inside Outlook's `<!--[if mso]>` is markup to Outlook, so it is followed as markup.
    if (found === "<!--" && !rest.startsWith("[if ")) {
      this.#open("comment", /^-?>|--!?>/);
      return;
    }
    this.place = "tag";
    this.#element = slash ? "" : name.toLowerCase();
  }

  #readTagPart([found, name = "", quote]: RegExpExecArray): void {
    if (quote) {
      this.attribute = name.toLowerCase();
      this.#open("attribute", new RegExp(quote));
    } else if (found === ">" && CODE_ELEMENTS.has(this.#element)) {
      this.#open("code", new RegExp(`</${this.#element}(?=[${SPACE}/>])`, "i"));
    } else if (found === ">") this.place = "text";
  }

  #open(place: Place, end: RegExp): void {
    this.place = place;
    this.#end = end;
  }
}
