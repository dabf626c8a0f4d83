process TROP_SPLIT {
    tag "${meta.id}"
    label 'process_single'

    input:
    tuple val(meta), path(trees)
    val parts

    output:
    tuple val(meta), path("*.shard"), emit: shards
    tuple val("${task.process}"), val('trop'), eval("trop --version | cut -d ' ' -f 2"), topic: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    trop split ${trees} \\
        ${args} \\
        --parts ${parts} \\
        --prefix "${prefix}."
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    touch "${prefix}.1.shard"
    """
}
