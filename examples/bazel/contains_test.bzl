"""A test rule that needs no rule set, so that the example downloads as little as it can."""

def _contains_test(ctx):
    script = ctx.actions.declare_file(ctx.label.name + ".sh")
    command = "#!/bin/sh\ngrep -F '%s' %s\n" % (ctx.attr.text, ctx.file.file.short_path)
    ctx.actions.write(script, command, is_executable = True)
    return DefaultInfo(executable = script, runfiles = ctx.runfiles([ctx.file.file]))

contains_test = rule(
    implementation = _contains_test,
    test = True,
    attrs = {
        "file": attr.label(allow_single_file = True, mandatory = True),
        "text": attr.string(mandatory = True),
    },
)
