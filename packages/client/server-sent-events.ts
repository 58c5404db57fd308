/** Reads server-sent events, however the bytes are split. An event that the stream ends within is dropped. */
export async function* readEvents(
  body: ReadableStream<Uint8Array>,
): AsyncGenerator<[name: string, data: string]> {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  let partialLine = "";
  let name = "";
  let data: string[] = [];
  try {
    for (let read = await reader.read(); !read.done; read = await reader.read()) {
      const lines = decoder.decode(read.value, { stream: true }).split("\n");
      lines[0] = partialLine + lines[0];
      partialLine = lines.pop() ?? "";
      for (const line of lines) {
        const [, field, value = ""] = /^([^:\r]*):? ?([^\r]*)/.exec(line) ?? [];
        if (field === "event") name = value;
        else if (field === "data") data.push(value);
        else if (line === "" || line === "\r") {
          if (data.length > 0) yield [name, data.join("\n")];
          name = "";
          data = [];
        }
      }
    }
  } finally {
    // It rejects only if the stream has failed, which `read` has reported.
    reader.cancel().catch(() => {});
  }
}
