/** From English text to its translation. */
type Translations = ReadonlyMap<string, string>;

let current: Translations = new Map();

/** Only the terminal interface calls this, so every other front end speaks English. */
export function useLanguage(translations: Translations): void {
  current = translations;
}

/** The English text in the interface's language. `{{name}}` takes its value from `values`. */
export function t(english: string, values: Readonly<Record<string, string | number>> = {}): string {
  const text = current.get(english) ?? english;
  return text.replace(/\{\{(\w+)\}\}/g, (whole, name: string) =>
    Object.hasOwn(values, name) ? String(values[name]) : whole,
  );
}
