import { badRequest, TextTree, type TypedError } from "../../../../core/index.ts";
import { decodeAs, type HeaderValue, parseHeaderValue } from "./content-type.ts";
import { type FormLimits, tooManyKeys } from "./url-encoded.ts";

const MAX_PART_HEADER_BYTES = 4096;

/** Unlike `formData()`, it stops at the limit on keys, and refuses text that it cannot decode. */
export function parseMultipart(body: Uint8Array, type: HeaderValue, limits: FormLimits): TextTree {
  const boundary = type.options.get("boundary");
  if (!boundary) throw malformed("its Content-Type has no boundary. Let your HTTP client set that header");
  const bytes = Buffer.from(body.buffer, body.byteOffset, body.byteLength);
  const delimiter = Buffer.from(`\r\n--${boundary}`);
  const opening = bytes.indexOf(delimiter.subarray(2));
  if (opening === -1) throw malformed("the boundary in its Content-Type is not in the body");

  const tree = new TextTree();
  let start = opening + delimiter.length - 2;
  for (let count = 1; bytes.toString("latin1", start, start + 2) !== "--"; count++) {
    if (count > limits.keys) throw tooManyKeys("The form", limits);
    const end = bytes.indexOf(delimiter, start);
    if (end === -1) throw malformed("it ends before its closing boundary, or its lines do not end in CRLF");
    const [name, value] = readPart(bytes.subarray(start, end), type.options.get("charset"));
    tree.add(name, value, limits.depth);
    start = end + delimiter.length;
  }
  return tree;
}

function readPart(part: Buffer, charset: string | undefined): [string, string | File] {
  const gap = part.subarray(0, MAX_PART_HEADER_BYTES).indexOf("\r\n\r\n");
  if (gap === -1) throw malformed(`a part's headers do not end within ${MAX_PART_HEADER_BYTES} bytes`);
  const lines = decodeAs(part.subarray(0, gap), charset, "The name of a field or file").split("\r\n");
  const header = (name: string): string =>
    lines.find((line) => line.toLowerCase().startsWith(`${name}:`))?.slice(name.length + 1) ?? "";

  const { options } = parseHeaderValue(header("content-disposition"));
  const name = options.get("name");
  if (name === undefined) throw malformed("a part has no name in its Content-Disposition");
  const content = part.subarray(gap + 4);
  const type = parseHeaderValue(header("content-type"));
  const filename = extendedName(options.get("filename*")) ?? options.get("filename");
  const value =
    filename === undefined
      ? decodeAs(content, type.options.get("charset") ?? charset, "A field of the form")
      : // The DOM's types refuse shared memory, which a request's bytes never are.
        new File([content as Buffer<ArrayBuffer>], unescapeName(filename), { type: type.value });
  return [unescapeName(name), value];
}

/** Browsers escape these three characters in a name, and no others. */
function unescapeName(name: string): string {
  return name.replace(/%(22|0D|0A)/g, decodeURIComponent);
}

/** .NET sends a file's name as `filename*=utf-8''…`. */
function extendedName(option: string | undefined): string | undefined {
  const encoded = option && /^utf-8'[\w-]*'(.*)$/i.exec(option)?.[1];
  try {
    return encoded ? decodeURIComponent(encoded) : undefined;
  } catch {
    throw malformed("a file's name is not valid percent-encoded UTF-8");
  }
}

function malformed(reason: string): TypedError {
  return badRequest(`The multipart body cannot be read: ${reason}.`);
}
