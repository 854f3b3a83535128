import MagicString from "magic-string";
import type { AstNode, Plugin, ProgramNode } from "rollup";

type Statement = ProgramNode["body"][number];
type ClassDeclaration = Extract<Statement, { type: "ClassDeclaration" }>;

function runsCode({ body }: ClassDeclaration): boolean {
  return body.body.some(
    (member) =>
      member.type === "StaticBlock" || member.computed || (member.static && member.type !== "MethodDefinition"),
  );
}

/**
 * A user's bundler keeps any class whose definition runs code, such as a static block, and all that the class refers to.
 * Within one file `"sideEffects": false` does not help, so this wraps each such class in a call that is marked as pure.
 */
export const droppableClasses: Plugin = {
  name: "droppable classes",
  transform(source) {
    const code = new MagicString(source);
    for (const statement of this.parse(source).body) {
      const node = statement.type === "ExportNamedDeclaration" ? statement.declaration : statement;
      if (node?.type !== "ClassDeclaration" || !runsCode(node)) continue;
      const { start, end } = node as ClassDeclaration & AstNode;
      code.appendRight(start, `const ${node.id.name} = /* @__PURE__ */ (() => `).appendLeft(end, ")();");
    }
    return code.hasChanged() ? { code: code.toString(), map: code.generateMap({ hires: "boundary" }) } : null;
  },
};
