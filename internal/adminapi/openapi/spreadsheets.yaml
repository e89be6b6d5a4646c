paths:
  /memberships/import/:
    post:
      operationId: importMemberships
      tags: [memberships]
      summary: Put the people of a list in their groups, or sync a group with its roster, all or nothing
      description: >-
        The list is CSV, plain text, .xlsx, .ods or an HTML table. Its people are found by a heading or by what the
        cells hold. It may have 32 MB, 128 MB when unpacked, and 250,000 rows; a larger one gets 413.
        In a form, the parameters may also be fields.
      parameters:
        - {name: dry_run, in: query, description: Give the same answer and change nothing., schema: {type: boolean, default: false}}
        - {name: group, in: query, description: The group of everyone in the file. A column of groups must agree., schema: {type: integer, format: int64}}
        - name: sync
          in: query
          description: With `group`, also remove those whom an import added and the file lacks.
          schema: {type: boolean, default: false}
        - name: allow_removals
          in: query
          description: Sync even if the file names nobody, or more than three and more than a fifth of the imported members would go.
          schema: {type: boolean, default: false}
        - name: remove_others
          in: query
          description: In a sync, also remove the members whom no import added and the file lacks.
          schema: {type: boolean, default: false}
        - {name: sheet, in: query, description: The name of the workbook's sheet to read., schema: {type: string}}
        - {name: email_column, in: query, description: &column "A heading, a letter, a number from 1, or `none`.", schema: {type: string}}
        - {name: username_column, in: query, description: *column, schema: {type: string}}
        - {name: group_column, in: query, description: *column, schema: {type: string}}
        - {name: expires_at_column, in: query, description: *column, schema: {type: string}}
        - {name: status_column, in: query, description: *column, schema: {type: string}}
        - name: date_order
          in: query
          description: How to read a date such as 03/04/2031, which is otherwise refused.
          schema: {type: string, enum: [dmy, mdy]}
        - $ref: "#/components/parameters/organization_uuid"
      requestBody:
        required: true
        content:
          text/csv:
            schema: {type: string}
            example: "email,group,expires_at\nann@example.com,Sales,2031-12-31\n"
          application/vnd.openxmlformats-officedocument.spreadsheetml.sheet:
            schema: {type: string, format: binary}
          application/vnd.oasis.opendocument.spreadsheet:
            schema: {type: string, format: binary}
          multipart/form-data:
            schema:
              type: object
              required: [file]
              properties:
                file: {type: string, format: binary}
      responses:
        "200":
          description: What was done.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/ImportReport"}
        "400":
          description: Nothing was changed. If a sync's brake held, the report says what it would have done.
          content:
            application/json:
              schema:
                anyOf:
                  - $ref: "#/components/schemas/BadFile"
                  - $ref: "#/components/schemas/ImportReport"
                  - $ref: "#/components/schemas/FieldErrors"
                  - $ref: "#/components/schemas/Detail"
        default: {$ref: "#/components/responses/Refused"}
  /memberships/export/:
    get:
      operationId: exportMemberships
      tags: [memberships]
      summary: Download the members and waiting members as CSV that imports again
      parameters:
        - {name: group, in: query, description: Only this group's., schema: {type: integer, format: int64}}
        - $ref: "#/components/parameters/organization_uuid"
      responses:
        "200":
          description: "UTF-8 with a byte-order mark. Columns: email, username, group, expires_at, status, automatic, group_id."
          content:
            text/csv:
              schema: {type: string}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /waiting-members/:
    get:
      operationId: listWaitingMembers
      tags: [memberships]
      summary: List the imported addresses that have no active account yet
      parameters:
        - {name: group, in: query, schema: {type: integer, format: int64}}
        - {name: search, in: query, description: Parts of the address., schema: {type: string}}
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
        - $ref: "#/components/parameters/organization_uuid"
      responses:
        "200":
          description: Oldest first.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - {type: object, properties: {results: {type: array, items: {$ref: "#/components/schemas/WaitingMember"}}}}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /waiting-members/{id}/:
    parameters:
      - $ref: "#/components/parameters/id"
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: getWaitingMember
      tags: [memberships]
      summary: Get a waiting member
      responses:
        "200":
          description: The waiting member.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/WaitingMember"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    delete:
      operationId: deleteWaitingMember
      tags: [memberships]
      summary: Stop an address from joining its group
      responses:
        "204": {$ref: "#/components/responses/Deleted"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components:
  schemas:
    ImportReport:
      type: object
      description: Each row counts once, as added, moved, updated, unchanged, waiting or skipped.
      additionalProperties: false
      required: [added, moved, updated, unchanged, waiting, removed, columns, warnings, changes]
      properties:
        detail: {type: string, description: Why the brake held.}
        added: {type: integer, description: Also those whose membership had ended.}
        moved: {type: integer}
        updated: {type: integer, description: "In the same group, with another expiry."}
        unchanged: {type: integer}
        waiting: {type: integer, description: Addresses that have no active account yet.}
        removed: {type: integer, description: By a sync.}
        skipped: {type: integer, description: "Leavers by their status, and an address book's entries with no address. Absent if there are none."}
        expired: {type: integer, description: Rows whose expiry has passed. Absent if there are none.}
        columns:
          type: object
          description: >-
            The heading, or else the letter, that was used for each of `email`, `user_principal_name`, `username`, `group`,
            `group_id`, `expires_at`, `status` and `automatic`. Also the `sheet`, and the `time_zone` that a heading named.
          additionalProperties: {type: string}
        warnings: {type: array, description: "What was not used, and what looks wrong.", items: {type: string}}
        changes:
          type: array
          description: Everyone for whom something changes, in the order of the file, and then the removed.
          items: {$ref: "#/components/schemas/ImportChange"}
        kept:
          type: array
          description: Members whom a sync's file lacks, and who stay because no import added them.
          items: {$ref: "#/components/schemas/ImportChange"}
    ImportChange:
      type: object
      additionalProperties: false
      required: [change, email, group]
      properties:
        change:
          type: string
          description: Someone is `renewed` if their access had ended or now ends later, and `shortened` if it now ends sooner.
          enum: [added, moved, renewed, shortened, made_permanent, waiting, removed, kept]
        line: {type: integer}
        email: {type: string}
        username: {type: string}
        user: {type: integer, format: int64, description: Absent for an address that waits.}
        group: {$ref: "#/components/schemas/GroupRef"}
        from: {$ref: "#/components/schemas/GroupRef"}
        expires_at: {type: string, format: date-time, description: Absent for never.}
        did_you_mean: {type: string, description: A known domain that a waiting address's is one letter from.}
    BadFile:
      type: object
      additionalProperties: false
      required: [detail, error_count, errors]
      properties:
        detail: {type: string}
        error_count: {type: integer}
        errors:
          type: array
          description: The first 10,000 bad rows.
          items:
            type: object
            additionalProperties: false
            required: [message]
            properties:
              line: {type: integer, description: The line of a CSV file or the row of a sheet. Absent for a fault of the whole file.}
              message: {type: string}
    WaitingMember:
      type: object
      additionalProperties: false
      required: [id, email, group, expires_at]
      properties:
        id: {type: integer, format: int64}
        email: {type: string}
        group: {$ref: "#/components/schemas/GroupRef"}
        expires_at: {type: string, format: date-time, nullable: true}
