process TROP_FW {
    tag "${meta.id}"
    label 'process_medium'

    input:
    tuple val(meta), path(trees)

    output:
    tuple val(meta), path("*.centre.nwk"), emit: tree
    tuple val(meta), path("*.centre.json"), emit: summary
    tuple val("${task.process}"), val('trop'), eval("trop --version | cut -d ' ' -f 2"), topic: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    trop fw ${trees} \\
        ${args} \\
        --threads ${task.cpus} \\
        -o "${prefix}.centre.nwk" \\
        --summary "${prefix}.centre.json"
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    touch "${prefix}.centre.nwk" "${prefix}.centre.json"
    """
}
