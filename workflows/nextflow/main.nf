// Shard a large set of gene trees, work on the shards, gather them, and analyse the whole.
//
//     nextflow run main.nf --trees genes.nwk --shards 8 --model model.json

include { TROP_SPLIT } from './modules/trop/split/main'
include { TROP_VECTORIZE } from './modules/trop/vectorize/main'
include { TROP_OUTLIERS } from './modules/trop/outliers/main'
include { TROP_PREDICT } from './modules/trop/predict/main'
include { TROP_GATHER } from './modules/trop/gather/main'
include { TROP_FW } from './modules/trop/fw/main'
include { TROP_PCA } from './modules/trop/pca/main'

workflow {
    if (!params.trees) {
        error("Give the gene trees with --trees")
    }
    def trees = file(params.trees, checkIfExists: true)
    def reference = file(params.reference ?: params.trees, checkIfExists: true)

    TROP_SPLIT(channel.of([[id: 'part'], trees]), params.shards)
    def shards = TROP_SPLIT.out.shards
        .transpose()
        .map { _meta, shard -> [[id: shard.baseName, number: shard.baseName.tokenize('.')[-1] as Integer], shard] }

    TROP_VECTORIZE(shards, reference)
    TROP_OUTLIERS(shards, reference)
    def tables = TROP_VECTORIZE.out.vectors
        .map { meta, table -> ['vectors', [meta.number, table]] }
        .mix(TROP_OUTLIERS.out.scores.map { meta, table -> ['outliers', [meta.number, table]] })
    if (params.model) {
        TROP_PREDICT(shards, file(params.model, checkIfExists: true))
        tables = tables.mix(TROP_PREDICT.out.predictions.map { meta, table -> ['predictions', [meta.number, table]] })
    }

    // Shards finish in any order, so they are sorted by number before they are joined.
    TROP_GATHER(
        tables.groupTuple().map { name, parts -> [[id: name], parts.toSorted { part -> part[0] }.collect { part -> part[1] }] }
    )
    def vectors = TROP_GATHER.out.table
        .filter { meta, _table -> meta.id == 'vectors' }
        .map { _meta, table -> [[id: 'genes'], table] }
    TROP_FW(vectors)
    TROP_PCA(vectors)
}
