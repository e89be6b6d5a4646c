# Every write takes these parameters and may give this answer: see describePreviews.
components:
  parameters:
    preview:
      {name: preview, in: query, description: "Change nothing, and answer 202 with the effects.", schema: {type: boolean}}
    confirm:
      name: confirm
      in: query
      description: A preview's `confirm`. If the effects now differ from that preview's, change nothing and answer 409 with a new one.
      schema: {type: string}
  responses:
    Preview:
      description: What the request would do. Nothing was changed.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Preview"}
  schemas:
    Preview:
      type: object
      additionalProperties: false
      required: [detail, confirm, effects]
      properties:
        detail: {type: string}
        confirm: {type: string}
        foreseen:
          type: object
          description: Counts of consequences that the history does not record, such as `lost_courses` on turning `members_only` on, and `enrollments` that will be made automatically.
          additionalProperties: {type: integer, format: int64}
        kept_grants:
          type: object
          description: The grants still held by those who leave their last group, and the first 100 of them.
          properties:
            count: {type: integer, format: int64}
            results: {type: array, items: {$ref: "#/components/schemas/Grant"}}
        effects:
          type: array
          items:
            type: object
            additionalProperties: false
            required: [organization, kind, action, count, first]
            properties:
              organization: {type: string, description: Its short name.}
              kind: {$ref: "#/components/schemas/HistoryKind"}
              action: {type: string, enum: [create, update, move, delete], description: A move is to another group.}
              count: {type: integer, format: int64}
              first:
                type: array
                description: The first 100, as the history would show them. New rows will get other ids.
                items: {$ref: "#/components/schemas/HistoryEntry"}
