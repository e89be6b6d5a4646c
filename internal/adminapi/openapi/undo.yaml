paths:
  /audit/undo/:
    post:
      operationId: undoBatch
      tags: [reports]
      summary: Take back all that one request changed
      description: >-
        Rows come back with their ids, dates and sources. The undo is a batch too, and can be undone.
        It never restores an erased person, a token or an admin's rights, and unenrols nobody: `notes` says where that applies.
      parameters:
        - $ref: "#/components/parameters/organization_uuid"
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [batch]
              properties:
                batch: {type: integer, format: int64, description: "From any entry of `audit/`."}
                undo_rest: {type: boolean, default: false, description: "Leave the rows that cannot be restored, and undo the others."}
      responses:
        "200": {$ref: "#/components/responses/Undone"}
        "202": {$ref: "#/components/responses/Undone"}
        "409": {$ref: "#/components/responses/Undone"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components:
  responses:
    Undone:
      description: >-
        With 200 the batch was undone. With 202 (a preview) and 409 (there are conflicts, or the effects are no longer
        those of the preview) nothing was changed, and the answer also has the fields of a preview.
      content:
        application/json:
          schema:
            type: object
            required: [conflict_count, conflicts, notes]
            properties:
              batch: {type: integer, format: int64, description: "The undo's own."}
              conflict_count: {type: integer, format: int64}
              conflicts:
                type: array
                description: The first 100 rows that cannot be restored.
                items:
                  type: object
                  additionalProperties: false
                  required: [reason, message, entry]
                  properties:
                    reason: {type: string, enum: [changed, conflict, in_use, group_full]}
                    message: {type: string}
                    entry: {$ref: "#/components/schemas/HistoryEntry"}
              notes: {type: array, items: {type: string}}
