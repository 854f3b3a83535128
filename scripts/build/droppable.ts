import MagicString from "magic-string";
import type { AstNode, Plugin, ProgramNode } from "rollup";

type Statement = ProgramNode["body"][number];
type ClassDeclaration = Extract<Statement, { type: "ClassDeclaration" }>;
type Value = Extract<Statement, { type: "VariableDeclaration" }>["declarations"][number]["init"];

const PURE = "/* @__PURE__ */ ";
const PURE_CALL = `${PURE}(() => `;

function runsCode({ body }: ClassDeclaration): boolean {
  return body.body.some(
    (member) =>
      member.type === "StaticBlock" || member.computed || (member.static && member.type !== "MethodDefinition"),
  );
}

/** Whether every bundler sees that making a value has no effect. For esbuild, even `64 * 1024` may have one. */
function isInert(value: Value, source: string): boolean {
  const holds = (item: { type: string } | null): boolean => isInert(item as Value, source);
  switch (value?.type) {
    case undefined:
    case "Literal":
    case "Identifier":
    case "FunctionExpression":
    case "ArrowFunctionExpression":
      return true;
    case "ArrayExpression":
      return value.elements.every(holds);
    case "ObjectExpression":
      return value.properties.every((item) => item.type === "Property" && !item.computed && holds(item.value));
    case "CallExpression":
    case "NewExpression":
      return source.endsWith(PURE, (value as Value & AstNode).start) && value.arguments.every(holds);
    default:
      return false;
  }
}

/**
 * `"sideEffects": false` lets a user's bundler drop whole files only. Inside one it keeps each definition that runs
 * code, such as a class with a static block, and all that this refers to. So these are wrapped in calls marked as pure.
 */
export const droppable: Plugin = {
  name: "droppable",
  transform(source) {
    const code = new MagicString(source);
    const wrap = (node: object, before: string, after: string): void => {
      const { start, end } = node as AstNode;
      code.appendRight(start, before).appendLeft(end, after);
    };
    for (const statement of this.parse(source).body) {
      const node = statement.type === "ExportNamedDeclaration" ? statement.declaration : statement;
      if (node?.type === "ClassDeclaration" && runsCode(node)) {
        wrap(node, `const ${node.id.name} = ${PURE_CALL}`, ")();");
      } else if (node?.type === "VariableDeclaration") {
        for (const { id, init } of node.declarations) {
          if (init && id.type === "Identifier" && !isInert(init, source)) wrap(init, `${PURE_CALL}(`, "))()");
        }
      }
    }
    return code.hasChanged() ? { code: code.toString(), map: code.generateMap({ hires: "boundary" }) } : null;
  },
};
