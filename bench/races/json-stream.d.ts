declare module "JSONStream" {
  const streams: { parse(path: string): NodeJS.ReadWriteStream };
  export default streams;
}
