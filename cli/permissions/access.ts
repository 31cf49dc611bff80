/** What a call is about to do. Paths are absolute, with links resolved. */
export type Access =
  | { readonly kind: 'read' | 'edit'; readonly path: string }
  | { readonly kind: 'execute'; readonly command: string; readonly directory: string };
