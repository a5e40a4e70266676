// Reads the structured headers (RFC 9651) that the proxy writes. None of their values holds a comma or a semicolon.

/** @param {string | null} header a list */
export function membersOf(header) {
  return (header?.split(",") ?? []).map((member) => {
    const [value, ...rest] = member.split(";").map((part) => part.trim());
    const pairs = rest.map((parameter) => parameter.split("="));
    return { value, parameters: new Map(pairs.map(([name, value = ""]) => [name, value])) };
  });
}
