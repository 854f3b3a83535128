export const bytes = (text: string) => new Uint8Array(Buffer.from(text));

export const hex = (digits: string) => new Uint8Array(Buffer.from(digits.replaceAll(" ", ""), "hex"));

export const text = (data: Uint8Array) => Buffer.from(data).toString();
