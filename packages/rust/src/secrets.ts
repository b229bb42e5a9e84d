/** Whether text holds a web address with a password or a token before its host. */
export function hasPassword(text: string): boolean {
  return /https?:\/\/[^\s/@"']+@/i.test(text);
}
