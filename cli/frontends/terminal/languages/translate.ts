/** The English text in the interface's language. `{{name}}` takes its value from `values`. */
export function t(english: string, values: Readonly<Record<string, string | number>> = {}): string {
  return english.replace(/\{\{(\w+)\}\}/g, (whole, name: string) => String(values[name] ?? whole));
}
