package vm

import (
	"slices"
	"strconv"

	"github.com/yuin/gopher-lua/ast"

	"warmfront/internal/lua/cnum"
)

const (
	// maxDepth bounds the compiler's recursion.
	maxDepth = 1000
	// maxLookups bounds the compiler's time: at each use of a name or literal it may
	// pass over all the distinct ones before it.
	maxLookups = 500_000_000
	// itemsPerBatch is how many items of a constructor gopher-lua stores at a time.
	itemsPerBatch = 50
	// maxItems is the longest constructor that gopher-lua compiles correctly.
	maxItems = 511 * itemsPerBatch
)

// rewriter changes a syntax tree so that gopher-lua compiles it to code that means
// what Lua 5.1 means and stays within the Machine's limits. It raises an Error
// for code that it cannot accept.
type rewriter struct {
	name        string
	placeholder string
	depth       int
	lookups     int
	constants   map[string]struct{}
}

func (r *rewriter) refuse(node ast.PositionHolder, problem string) *Error {
	return &Error{Value: String(position(r.name, node.Line()) + problem)}
}

func (r *rewriter) enter(node ast.PositionHolder) {
	if r.depth++; r.depth > maxDepth {
		panic(r.refuse(node, "chunk has too many syntax levels"))
	}
}

func (r *rewriter) countConstant(node ast.PositionHolder, text string) {
	r.constants[text] = struct{}{}
	if r.lookups += len(r.constants); r.lookups > maxLookups {
		panic(r.refuse(node, "constant table overflow"))
	}
}

// at gives a new node the lines of the one it replaces.
func at[Node ast.PositionHolder](old ast.PositionHolder, node Node) Node {
	node.SetLine(old.Line())
	node.SetLastLine(old.LastLine())
	return node
}

// operator builds a call to one of the functions in operators.go.
func (r *rewriter) operator(old ast.PositionHolder, name string, args ...ast.Expr) *ast.FuncCallExpr {
	if name != opExtend {
		keepOneValue(args[len(args)-1])
	}
	function := at(old, &ast.StringExpr{Value: r.placeholder + name})
	return at(old, &ast.FuncCallExpr{Func: function, Args: args, AdjustRet: true})
}

// keepOneValue does what parentheses around the expression do.
func keepOneValue(expr ast.Expr) {
	switch expr := expr.(type) {
	case *ast.FuncCallExpr:
		expr.AdjustRet = true
	case *ast.Comma3Expr:
		expr.AdjustRet = true
	}
}

func hasManyValues(expr ast.Expr) bool {
	switch expr := expr.(type) {
	case *ast.FuncCallExpr:
		return !expr.AdjustRet
	case *ast.Comma3Expr:
		return !expr.AdjustRet
	}
	return false
}

func (r *rewriter) block(statements []ast.Stmt) []ast.Stmt {
	for index, statement := range statements {
		r.enter(statement)
		statements[index] = r.statement(statement)
		r.depth--
	}
	return statements
}

func (r *rewriter) statement(statement ast.Stmt) ast.Stmt {
	switch s := statement.(type) {
	case *ast.AssignStmt:
		return r.assignment(s)
	case *ast.LocalAssignStmt:
		r.local(s)
	case *ast.FuncDefStmt:
		return r.definition(s)
	case *ast.FuncCallStmt:
		s.Expr = r.expr(s.Expr)
	case *ast.ReturnStmt:
		r.exprs(s.Exprs)
	case *ast.DoBlockStmt:
		r.block(s.Stmts)
	case *ast.WhileStmt:
		s.Condition, s.Stmts = r.expr(s.Condition), r.block(s.Stmts)
	case *ast.RepeatStmt:
		s.Condition, s.Stmts = r.expr(s.Condition), r.block(s.Stmts)
	case *ast.IfStmt:
		s.Condition, s.Then, s.Else = r.expr(s.Condition), r.block(s.Then), r.block(s.Else)
	case *ast.NumberForStmt:
		s.Init, s.Limit = r.loopBound(s.Init, "initial value"), r.loopBound(s.Limit, "limit")
		s.Step, s.Stmts = r.loopBound(s.Step, "step"), r.block(s.Stmts)
	case *ast.GenericForStmt:
		s.Exprs, s.Stmts = r.iterator(s), r.block(s.Stmts)
	case *ast.GotoStmt, *ast.LabelStmt:
		panic(r.refuse(s, "Lua 5.1 has no goto or labels"))
	}
	return statement
}

// local keeps "local f = function" from seeing itself, as "local function f" does.
// The parser tells them apart only by giving the second a last line.
func (r *rewriter) local(s *ast.LocalAssignStmt) {
	r.exprs(s.Exprs)
	if len(s.Exprs) == 1 && s.LastLine() == 0 {
		if _, ok := s.Exprs[0].(*ast.FunctionExpr); ok {
			s.Exprs = append(s.Exprs, at(s, &ast.NilExpr{}))
		}
	}
}

// iterator spells out the nils that gopher-lua would leave as stale registers.
func (r *rewriter) iterator(s *ast.GenericForStmt) []ast.Expr {
	const loopValues = 3
	exprs := r.exprs(s.Exprs)
	for len(exprs) < loopValues && !hasManyValues(exprs[len(exprs)-1]) {
		exprs = append(exprs, at(s, &ast.NilExpr{}))
	}
	return exprs
}

// loopBound lets a numeric for take strings, as in "for i = 1, ARGV[1]".
func (r *rewriter) loopBound(bound ast.Expr, role string) ast.Expr {
	switch bound.(type) {
	case nil, *ast.NumberExpr:
		return r.expr(bound)
	}
	return r.operator(bound, opLoopBound, r.expr(bound), at(bound, &ast.StringExpr{Value: role}))
}

// definition turns "function a.b:c()" into the assignment that it stands for.
func (r *rewriter) definition(s *ast.FuncDefStmt) ast.Stmt {
	target := s.Name.Func
	if target == nil {
		target = at(s, &ast.AttrGetExpr{Object: s.Name.Receiver, Key: at(s, &ast.StringExpr{Value: s.Name.Method})})
		s.Func.ParList.Names = slices.Insert(s.Func.ParList.Names, 0, "self")
	}
	return r.assignment(at(s, &ast.AssignStmt{Lhs: []ast.Expr{target}, Rhs: []ast.Expr{s.Func}}))
}

// assignment evaluates all operands before it stores any value. gopher-lua stores
// as it goes, which breaks "a, b = b, a".
func (r *rewriter) assignment(s *ast.AssignStmt) ast.Stmt {
	r.exprs(s.Rhs)
	var names []string
	var operands []ast.Expr
	hold := func() ast.Expr {
		names = append(names, "(held "+strconv.Itoa(len(names))+")")
		return at(s, &ast.IdentExpr{Value: names[len(names)-1]})
	}
	single := len(s.Lhs) == 1 && len(s.Rhs) == 1
	for _, target := range s.Lhs {
		field, ok := target.(*ast.AttrGetExpr)
		if !ok {
			r.expr(target)
			continue
		}
		if field.Object, field.Key = r.expr(field.Object), r.expr(field.Key); !single {
			operands = append(operands, field.Object, field.Key)
			field.Object, field.Key = hold(), hold()
		}
	}
	if single {
		return r.store(s, s.Lhs[0], s.Rhs[0])
	}
	var body []ast.Stmt
	for _, target := range s.Lhs {
		body = append(body, r.store(s, target, hold()))
	}
	body = append(body, at(s, &ast.LocalAssignStmt{Names: names, Exprs: append(operands, s.Rhs...)}))
	slices.Reverse(body)
	return at(s, &ast.DoBlockStmt{Stmts: body})
}

func (r *rewriter) store(old ast.Stmt, target, value ast.Expr) ast.Stmt {
	if field, ok := target.(*ast.AttrGetExpr); ok {
		return at(old, &ast.FuncCallStmt{Expr: r.operator(old, opAssign, field.Object, field.Key, value)})
	}
	return at(old, &ast.AssignStmt{Lhs: []ast.Expr{target}, Rhs: []ast.Expr{value}})
}

func (r *rewriter) exprs(exprs []ast.Expr) []ast.Expr {
	for index, expr := range exprs {
		exprs[index] = r.expr(expr)
	}
	return exprs
}

func (r *rewriter) expr(expr ast.Expr) ast.Expr {
	if expr == nil {
		return nil
	}
	r.enter(expr)
	defer func() { r.depth-- }()
	switch e := expr.(type) {
	case *ast.NumberExpr:
		r.number(e)
	case *ast.StringExpr:
		r.countConstant(e, e.Value)
	case *ast.IdentExpr:
		r.countConstant(e, e.Value)
	case *ast.AttrGetExpr:
		if e.Object, e.Key = r.expr(e.Object), r.expr(e.Key); !isNeverSparse(e.Key) {
			return r.operator(e, opIndex, e.Object, e.Key)
		}
	case *ast.TableExpr:
		return r.constructor(e)
	case *ast.StringConcatOpExpr:
		return r.concatenation(e)
	case *ast.FuncCallExpr:
		r.countConstant(e, e.Method)
		e.Func, e.Receiver, e.Args = r.expr(e.Func), r.expr(e.Receiver), r.exprs(e.Args)
	case *ast.FunctionExpr:
		r.block(e.Stmts)
	case *ast.LogicalOpExpr:
		e.Lhs, e.Rhs = r.expr(e.Lhs), r.expr(e.Rhs)
	case *ast.RelationalOpExpr:
		e.Lhs, e.Rhs = r.expr(e.Lhs), r.expr(e.Rhs)
	case *ast.ArithmeticOpExpr:
		if e.Lhs, e.Rhs = r.expr(e.Lhs), r.expr(e.Rhs); e.Operator == "%" {
			return r.operator(e, opModulo, e.Lhs, e.Rhs)
		}
	case *ast.UnaryMinusOpExpr:
		e.Expr = r.expr(e.Expr)
	case *ast.UnaryNotOpExpr:
		e.Expr = r.expr(e.Expr)
	case *ast.UnaryLenOpExpr:
		e.Expr = r.expr(e.Expr)
	}
	return expr
}

// number respells a literal so that gopher-lua cannot take it for octal.
func (r *rewriter) number(literal *ast.NumberExpr) {
	number, ok := cnum.Parse(literal.Value)
	if !ok {
		panic(r.refuse(literal, "malformed number near '"+literal.Value+"'"))
	}
	literal.Value = strconv.FormatFloat(number, 'g', -1, 64)
	r.countConstant(literal, literal.Value)
}

// isNeverSparse reports whether gopher-lua's own lookup finds a key.
func isNeverSparse(key ast.Expr) bool {
	switch key := key.(type) {
	case *ast.StringExpr:
		return true
	case *ast.NumberExpr:
		return key.Value == "1"
	}
	return false
}

func (r *rewriter) concatenation(e *ast.StringConcatOpExpr) ast.Expr {
	var operands []ast.Expr
	for link := e; ; {
		operands = append(operands, link.Lhs)
		next, ok := link.Rhs.(*ast.StringConcatOpExpr)
		if !ok {
			return r.operator(e, opConcat, r.exprs(append(operands, link.Rhs))...)
		}
		link = next
	}
}

// constructor routes computed keys through opFieldKey. It also avoids two shapes
// that gopher-lua miscompiles at the edge of a batch: a keyed field there, and a
// final call or "..." there.
func (r *rewriter) constructor(e *ast.TableExpr) ast.Expr {
	var items, keyed []*ast.Field
	computed := false
	for _, field := range e.Fields {
		if field.Key, field.Value = r.expr(field.Key), r.expr(field.Value); field.Key == nil {
			items = append(items, field)
			continue
		}
		keyed = append(keyed, field)
		keepOneValue(field.Value)
		if _, named := field.Key.(*ast.StringExpr); !named {
			field.Key, computed = r.operator(field.Key, opFieldKey, field.Key), true
		}
	}
	if len(items) > maxItems {
		panic(r.refuse(e, "too many items in a constructor"))
	}
	var result ast.Expr = e
	if count := len(items) - 1; len(items) >= itemsPerBatch {
		last := items[count]
		if last != e.Fields[len(e.Fields)-1] {
			keepOneValue(last.Value)
		}
		if e.Fields = slices.Concat(keyed, items); hasManyValues(last.Value) {
			e.Fields = e.Fields[:len(e.Fields)-1]
			keepOneValue(items[count-1].Value)
			result = r.operator(e, opExtend, e, at(e, &ast.NumberExpr{Value: strconv.Itoa(count)}), last.Value)
		}
	}
	if computed {
		return r.operator(e, opSettle, result)
	}
	return result
}
